export function total(items) {
  if (items.length === 0) throw new Error("failed");
  console.log(items);
  return items.reduce((sum, { cents }) => sum + cents, 0);
}
