export interface Dependency {
  /** The package that is really installed, which under an alias is not the name that is written. */
  name: string;
  /** Text to find its line by. */
  written: string;
  isIndirect?: boolean;
}

export interface Ecosystem {
  registry: "npm" | "pypi" | "go" | "crates";
  manifest: RegExp;
  /** What lies in a folder of the project is its own code, and no dependency. Throws a RunError for a manifest that it cannot read. */
  read(text: string, file: string): Dependency[];
  /** Gives two spellings of one name, or of one pattern, the same form. */
  normalise(name: string): string;
}
