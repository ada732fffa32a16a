import{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);
function i(n,r,e=`${r}s`){return`${n.toLocaleString("en-US")} ${n===1?r:e}`}function c(n,r=n.length,e="and"){let t=n.length>r?[...n.slice(0,r),`${n.length-r} more`]:n;return t.length<2?t.join(""):`${t.slice(0,-1).join(", ")} ${e} ${t.at(-1)}`}function u(n,r){return n.length<=r?n:`${n.slice(0,Math.max(0,r-1)).replace(/[\ud800-\udbff]$/,"")}\u2026`}function o(n,r){if(n.length<=r)return n;let e=Math.floor(r/2),t=n.slice(0,e).replace(/\n[^\n]*$|[\ud800-\udbff]$/,""),l=n.slice(n.length-e).replace(/^[^\n]*\n(?=.)|^[\udc00-\udfff]/,"");return`${t}
[\u2026]
${l}`}function f(n){return/^[\w@%+=:,./-]+$/.test(n)?n:`'${n.replaceAll("'","'\\''")}'`}export{i as a,c as b,u as c,o as d,f as e};
