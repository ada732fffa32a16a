import{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);
import{b as n}from"./chunk-QONB6OLV.js";function a(r){return[...new Set(r.map(({fault:e})=>e))].map(e=>{let[s,...i]=r.filter(({fault:t})=>t===e).map(({path:t})=>t),o=i.map(t=>t.replace(/.*\//,""));return`${s} ${e}${i.length>0?` (likewise ${n(o)})`:""}`}).join("; ")}export{a};
