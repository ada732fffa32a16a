import{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);
import{c as e}from"./chunk-VFARF37S.js";import{Script as u}from"node:vm";function m(t,o,n){try{return new u("work()").runInNewContext({work:o},{timeout:t})}catch(r){throw e(r,"ERR_SCRIPT_EXECUTION_TIMEOUT")?n():r}}export{m as a};
