import{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);
var e={harnessBytes:1048576,harnessLines:2e4,harnessLineLength:2e4,harnessSeconds:20,harnessNesting:20,constraints:2e3,changedFiles:1e5,diffBytes:134217728,reportBytes:33554432,mergedReportBytes:134217728,shards:256};function n(s){return`${s/1048576} MiB`}export{e as a,n as b};
