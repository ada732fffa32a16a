import{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);
import{a as i}from"./chunk-5WVPPCHK.js";import{b as s}from"./chunk-J4TTGTED.js";function l(o){return[...i(o,({fault:r})=>[r])].map(([r,n])=>{let[p,...e]=n.map(({path:t})=>t),a=e.map(t=>t.replace(/.*\//,""));return`${p} ${r}${e.length>0?` (likewise ${s(a)})`:""}`}).join("; ")}export{l as a};
