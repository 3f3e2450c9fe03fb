const { SpanKind } = require('@opentelemetry/api');

/** Counts spans and lines as they leave. It runs within the turns, so it only reads a few fields. */
class Tally {
  #application;
  #lastAttributes;
  #lastLine;

  /** @param application Matches the path of every caller. */
  constructor(application) {
    this.#application = application;
    this.reset();
  }

  reset() {
    this.#lastAttributes = this.#lastLine = {};
    this.counts = {
      requestSpans: 0,
      clientSpans: 0,
      internalSpans: 0,
      orphanSpans: 0,
      spansWithCaller: 0,
      statementLines: 0,
      slowLines: 0,
      failureLines: 0,
      summaryLines: 0,
      requestLines: 0,
      planLines: 0,
      otherLines: 0,
      linesWithCaller: 0,
      wrongCallers: 0,
      writes: 0,
    };
  }

  /** From now on the spans and lines themselves are kept too. */
  keep() {
    this.kept = { spans: [], lines: [] };
  }

  addSpan(span) {
    this.kept?.spans.push(span);
    const { kind, parentSpanContext, attributes } = span;
    const { counts } = this;
    if (kind === SpanKind.SERVER) {
      counts.requestSpans += 1;
      return;
    }
    if (kind === SpanKind.CLIENT) counts.clientSpans += 1;
    else counts.internalSpans += 1;
    this.#lastAttributes = attributes;
    if (parentSpanContext === undefined) counts.orphanSpans += 1;
    if (this.#hasCaller(attributes['code.file.path'])) counts.spansWithCaller += 1;
  }

  addLine(line) {
    this.kept?.lines.push(line);
    const { message, caller } = line;
    if (message === 'query') this.#lastLine = line;
    const { counts } = this;
    if (message === 'request summary') counts.summaryLines += 1;
    else if (message === 'request') counts.requestLines += 1;
    else if (message === 'query plan' || message === 'missing index') counts.planLines += 1;
    else {
      if (message === 'query' || message.startsWith('query: ')) counts.statementLines += 1;
      else if (message.startsWith('slow ')) counts.slowLines += 1;
      else if (message === 'query failed') counts.failureLines += 1;
      else counts.otherLines += 1;
      if (this.#hasCaller(caller)) counts.linesWithCaller += 1;
    }
  }

  /** The attributes of the last span that a variant added, and the fields of its last `query` line. */
  names() {
    return [this.#lastAttributes, this.#lastLine]
      .flatMap((each) => Object.keys(each).sort())
      .join(' ');
  }

  #hasCaller(path) {
    if (path === undefined) return false;
    if (!this.#application.test(path)) this.counts.wrongCallers += 1;
    return true;
  }
}

module.exports = { Tally };
