export function total(items) {
  return Math.round(items.reduce((sum, { cents }) => sum + cents, 0) * 1.2);
}
