import { existsSync, readdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import type { Environment } from "../../model/settings.ts";
import { isFile, readIfPresent, writeWithFolders } from "../../system/disk.ts";

const MODULES_FILE = "python-modules";
const OF_EDITABLE_INSTALL = /\.(pth|egg-link)$|^__editable__.*\.py$/;

/**
 * An editable install leads Python to the user's work tree from an environment that may be anywhere, so only Python
 * itself can correct it. It runs this at start-up. The modules that still came from elsewhere are noted at the end.
 */
function siteCustomization(usersRoot: string, root: string, modulesFile: string): string {
  return `import os, sys, atexit
users, ours, record = ${JSON.stringify([usersRoot, root, modulesFile])}

def relocated(path):
    real = os.path.realpath(path)
    is_source = (real + os.sep).startswith(users + os.sep) and "site-packages" not in real
    is_python = sys.base_prefix.startswith(users + os.sep) and real.startswith(sys.base_prefix + os.sep)
    is_ours = real.startswith((ours, os.path.dirname(record)))
    return ours + real[len(users):] if is_source and not is_python and not is_ours else path

def note_modules():
    files = [object.__getattribute__(module, "__dict__").get("__file__")
             for module in list(sys.modules.values()) if type(module) is type(sys)]
    with open(record, "ab") as out:
        out.write(b"".join(os.fsencode(file) + b"\\n" for file in files if isinstance(file, str)))

here = os.path.dirname(__file__)
sys.path[:] = [relocated(path) for path in sys.path if path != here]
for name, module in list(sys.modules.items()):
    if name.startswith("__editable__") and hasattr(module, "MAPPING"):
        module.MAPPING.update({package: relocated(path) for package, path in module.MAPPING.items()})
atexit.register(note_modules)

# The environment may have a sitecustomize of its own, which this one hides.
this = sys.modules.pop(__name__)
try:
    import sitecustomize
except ImportError:
    sys.modules[__name__] = this
`;
}

/** The environment in which Python imports from `root` what it would have imported from the user's work tree. */
export function withRelocatedImports(env: Environment, usersRoot: string, root: string, scratch: string): Environment {
  const folder = join(scratch, "python");
  writeWithFolders(join(folder, "sitecustomize.py"), siteCustomization(usersRoot, root, join(scratch, MODULES_FILE)));
  return { ...env, PYTHONPATH: [folder, env.PYTHONPATH].filter(Boolean).join(delimiter) };
}

/** The files that Python has imported in that environment. */
export function importedFiles(scratch: string): string[] {
  return [...new Set(String(readIfPresent(join(scratch, MODULES_FILE)) ?? "").match(/.+/g))];
}

function entriesOf(folder: string, wanted: RegExp): string[] {
  const names = existsSync(folder) && !isFile(folder) ? readdirSync(folder) : [];
  return names.filter((name) => wanted.test(name)).map((name) => join(folder, name));
}

/** Whether a Python on PATH, which no temporary checkout has a copy of, has an editable install of the work tree. */
export function hasSharedEditableInstall({ PATH = "" }: Environment, usersRoot: string): boolean {
  return PATH.split(delimiter)
    .filter((folder) => !folder.startsWith(usersRoot))
    .flatMap((folder) => entriesOf(join(folder, ".."), /^lib$/i))
    .flatMap((lib) => [lib, ...entriesOf(lib, /^python\d/)])
    .flatMap((lib) => entriesOf(lib, /^(site|dist)-packages$/))
    .flatMap((packages) => entriesOf(packages, OF_EDITABLE_INSTALL))
    .some((file) => isFile(file) && readIfPresent(file)?.includes(usersRoot));
}
