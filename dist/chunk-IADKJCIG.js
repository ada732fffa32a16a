import{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);
function m({file:r,fieldLines:e},o){let{faults:t=[],warnings:s=[]}=o??{};return[...t.map(n=>({file:r,line:e.decisions,severity:"error",message:n})),...s]}export{m as a};
