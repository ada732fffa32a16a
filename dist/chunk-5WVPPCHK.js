import{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);
function u(e,n){let t=new Map;for(let o of e)for(let r of n(o)){let s=t.get(r)??[];s.push(o),t.set(r,s)}return t}function c(){let e=new Map;return n=>{let t=(e.get(n)??0)+1;return e.set(n,t),t}}export{u as a,c as b};
