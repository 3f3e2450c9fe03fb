/** How `JSON.parse` and Express's router begin to quote what a client sent, and what stands in for it. */
const QUOTATIONS = [
  {
    start: "Unexpected token '",
    proof: 'is not valid JSON',
    instead: 'Unexpected token: ? is not valid JSON',
  },
  { start: "Failed to decode param '", proof: '', instead: 'Failed to decode param ?' },
];

/** The message without the part of a request's body or path that it quotes. */
export function withoutQuotedInput(message: string): string {
  for (const { start, proof, instead } of QUOTATIONS) {
    const at = message.indexOf(start);
    if (at !== -1 && message.includes(proof, at)) return message.slice(0, at) + instead;
  }
  return message;
}
