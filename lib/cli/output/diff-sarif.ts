import { annotationsOf, placeInRepository, type Annotation } from './annotations';
import type { DiffReport } from './diff-report';
import { jsonText } from './terminal';

/** Even in SARIF's plain text, `{0}` is a placeholder and `[a](b)` a link. */
const messageOf = (text: string): { text: string } => ({
  text: text.replace(/[{}]/g, '$&$&').replace(/(?<!\\)(\\*)\]\(/g, '$1$1\\]('),
});

const ruleOf = ({ finding }: Annotation): string => finding?.kind ?? 'moreStatements';

/** By way of UTF-8, since `encodeURIComponent` throws on half of a surrogate pair. */
const uriOf = (file: string): string =>
  Buffer.from(file).toString().split('/').map(encodeURIComponent).join('/');

function resultOf(annotation: Annotation): object {
  const { level, text, finding } = annotation;
  // GitHub refuses a result that has no place, as a route has none.
  const place = annotation.place ?? placeInRepository('package.json:1');
  const physicalLocation = place && {
    artifactLocation: { uri: uriOf(place.file), uriBaseId: '%SRCROOT%' },
    region: { startLine: place.line },
  };
  return {
    ruleId: ruleOf(annotation),
    level,
    message: messageOf(text),
    locations: [{ physicalLocation }],
    partialFingerprints: finding?.id && { 'findingId/v1': finding.id },
  };
}

export function diffSarif(report: DiffReport): string {
  const annotations = annotationsOf(report);
  const titles = new Map(annotations.map((each) => [ruleOf(each), each.title]));
  const rules = [...titles].map(([id, title]) => ({ id, shortDescription: messageOf(title) }));
  const invocation = {
    executionSuccessful: report.exitCode !== 2,
    toolExecutionNotifications: [`${report.verdict}.`, ...report.notes].map((note) => ({
      level: 'note',
      message: messageOf(note),
    })),
  };
  return jsonText({
    $schema: 'https://json.schemastore.org/sarif-2.1.0.json',
    version: '2.1.0',
    runs: [
      {
        tool: { driver: { name: 'typeorm-tracing', rules } },
        invocations: [invocation],
        results: annotations.map(resultOf),
      },
    ],
  });
}
