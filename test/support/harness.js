export function section(name, fields) {
  const lines = Object.entries(fields).flatMap(([label, value]) =>
    value === undefined ? [] : `- **${label}**: ${value}`,
  );
  return `### ${name}\n\n${lines.join("\n")}\n`;
}

export function command(name, tool, fields = {}) {
  return section(name, {
    Rule: "The command passes.",
    Enforcement: "deterministic",
    Tool: `\`${tool}\``,
    Scope: "pr",
    ...fields,
  });
}

export function rule(name, text = `${name}.`, fields = {}) {
  return section(name, { Rule: text, Enforcement: "agent", Scope: "pr", ...fields });
}

export function waivers(...entries) {
  const sections = entries.map(([name, fields]) =>
    section(name, { Reason: "It is being replaced.", Expires: "2999-01-01", ...fields }),
  );
  return `## Waivers\n\n${sections.join("\n")}`;
}

export function harness(...sections) {
  return `# Harness\n\n## Constraints\n\n${sections.join("\n")}`;
}

/** Each result's status by its name, for one assertion on a whole report. */
export function statuses({ results }) {
  const nameOf = ({ name, type, from }) => `${name}${type === "policy" ? " [policy]" : ""}${from ? " [base]" : ""}`;
  return Object.fromEntries(results.map((result) => [nameOf(result), result.status]));
}
