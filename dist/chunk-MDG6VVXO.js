import{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);
var r=["deterministic","agent","unverified"],t=["commit","pr","weekly","manual"];function n(e){return e.toLowerCase().replace(/[^\p{L}\p{N}]+/gu,"-").replace(/^-|-$/g,"")}export{r as a,t as b,n as c};
