import{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);
import{b as p,e as o,f as u}from"./chunk-GCPGDAP4.js";import{a as f}from"./chunk-XBVDSURX.js";import{existsSync as g,writeFileSync as l}from"node:fs";import{join as a}from"node:path";var d=[32,256,4096,2**31-1];function c({gitFolder:t}){return g(a(t,"shallow"))}async function h(t){if(c(t))return;let e=await o(t,["rev-list","--max-parents=0","FETCH_HEAD"]);l(a(t.gitFolder,"shallow"),`${e}
`)}async function m(t,e,n=1){let i=c(t)?[`--depth=${n}`]:[],r=["--quiet","--no-tags","--no-recurse-submodules","--no-auto-gc","--refmap=",...i],s=await o(t,["fetch",...r,"origin",...e]).then(()=>{},p);return!s&&i.length>0&&await h(t),s}async function H(t,e){let i=(await o(t,["cat-file","--batch-check"],{input:`${e.join(`
`)}
`})).split(`
`).flatMap(r=>/^(\S+) missing$/.exec(r)?.[1]??[]);return i.length>0?m(t,i):void 0}async function b(t,e){let n=await m(t,[e]);return n?{complaint:n}:{commit:await o(t,["rev-parse","FETCH_HEAD^{commit}"])}}async function w(t,e){let[n=""]=(await o(t,["cat-file","commit",e])).split(`

`);return n.split(`
`).flatMap(i=>/^parent (\w+)$/.exec(i)?.[1]??[])}function y(t,e,n){return u(t,["merge-base",e,...n])}function v({gitFolder:t}){return new Set(String(f(a(t,"shallow"))??"").match(/\w+/g))}async function x(t,e,n){if(!c(t))return!1;let i=await o(t,["rev-list","--max-parents=0",...e,...n?[`^${n}`]:[]]);for(let r of i.match(/\w+/g)??[])if((await w(t,r)).length>0)return!0;return!1}async function C(t,e,n){for(let i of d){let r=await n();if(!await x(t,e,r))return{commit:r};let s=await m(t,e,i);if(s)return{complaint:s}}return{commit:await n()}}function G(t,e,n){return C(t,[e,...n],()=>y(t,e,n))}export{H as a,b,w as c,y as d,v as e,x as f,C as g,G as h};
