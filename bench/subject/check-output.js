class WrongOutput extends Error {
  name = 'WrongOutput';
}

/**
 * Throws unless a variant made exactly the spans, lines and measurements that it stands for.
 *
 * @param counts What `Telemetry.counts` gave.
 * @param done The `requests` and `statements` that ran, and the spans and failures they should give.
 * @returns The number of spans and lines that the variant added.
 */
function checkOutput(setup, counts, done) {
  const { requests, statements, failures = 0, ...spans } = done;
  const hasMetrics =
    setup.metrics && ['ours', 'hand'].includes(setup.spans) && setup.spanOptions?.metrics !== false;
  const isVerbose = setup.level === 'info';
  // A busy machine can make any statement slow, which changes its line or gives it one.
  const { slowLines } = counts;
  const statementLines = isVerbose ? statements - slowLines : 0;
  const summaryLines = isVerbose && setup.unit ? requests : 0;
  const requestLines = setup.workload === 'shop' ? summaryLines : 0;
  const callLines = statementLines + slowLines + failures;
  const addedSpans = spans.clientSpans + spans.internalSpans;
  const expected = {
    ...spans,
    orphanSpans: 0,
    spansWithCaller: setup.caller ? addedSpans : 0,
    statementLines,
    failureLines: failures,
    summaryLines,
    requestLines,
    // An N+1 warning would be one.
    otherLines: 0,
    linesWithCaller: setup.caller ? callLines : 0,
    wrongCallers: 0,
    writes: callLines + summaryLines + requestLines + (setup.explain ? counts.planLines : 0),
    timedStatements: hasMetrics ? statements : 0,
  };
  const wrong = Object.entries(expected)
    .filter(([name, count]) => counts[name] !== count)
    .map(([name, count]) => `${name} is ${counts[name]} and should be ${count}`);
  if (wrong.length > 0) throw new WrongOutput(wrong.join('; '));
  return { spans: addedSpans, lines: counts.writes - failures };
}

module.exports = { checkOutput, WrongOutput };
