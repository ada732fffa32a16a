import{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);
import{d as r}from"./chunk-J4TTGTED.js";import{a as e,b as i}from"./chunk-VFARF37S.js";function m(o,u,p,n="Fix it."){let a;try{a=u()}catch(c){throw new e(`${o} cannot be read: ${r(i(c).split(`
`)[0]??"",200)}`,n)}let{data:l,error:s}=p.safeParse(a);if(!s)return l;let[t]=s.issues;throw new e(`${o} is not valid${t?.path.length?` at ${r(t.path.join("."),100)}`:""}: ${r(t?.message??"",200)}`,n)}export{m as a};
