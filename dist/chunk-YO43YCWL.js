import{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);
var t=["deterministic","agent","unverified"],n=["commit","pr","weekly","manual"];function i(e){return e.toLowerCase().replace(/[^\p{L}\p{N}]+/gu,"-").replace(/^-|-$/g,"")}function s({tool:e,commands:r}){return r.length>0?"":e}export{t as a,n as b,i as c,s as d};
