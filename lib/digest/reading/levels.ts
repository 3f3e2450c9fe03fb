// A log does not show which of the two levels held its lines back, so advice names both.

export const OWN_LEVEL =
  "If the TracingLogger writes to a logger of yours, that one has to let info through too: `level: 'info'` in winston or pino, `'log'` among the `logLevels` in NestJS.";

export const BOTH_LEVELS = `Set \`level: 'info'\` or \`queryTotals: true\` on the TracingLogger. ${OWN_LEVEL}`;
