/** A property path as find options spell it: `a.b` and `x` give `{ a: { b: x } }`. */
export function nested(path: string, value: string): string {
  return path.split('.').reduceRight((inner, name) => `{ ${name}: ${inner} }`, value);
}
