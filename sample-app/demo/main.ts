// `npm run demo`: drives the shop over HTTP, then prints each request's log lines and spans,
// and what `typeorm-tracing run` finds in the same shop without any set-up.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { startServices } from '../services';
import { readableFinding } from './findings';
import { readable, type Line } from './log-lines';
import { showMissingIndex } from './missing-index';
import { startReceiver, type Span } from './otlp-receiver';
import { paint } from './paint';
import { plainEnv } from './plain-env';
import { missingFrom, play, SCENES, type Evidence, type Scene } from './scenes';
import { waterfall } from './waterfall';

const LOG = 'demo.log';
const COMMAND = require.resolve('../../dist/cli/main.js');

/** Stops the services before it returns, because that makes them send their last spans. */
async function playAll(): Promise<{ responses: Response[]; lines: Line[]; spans: Span[] }> {
  const responses: Response[] = [];
  const lines: Line[] = [];
  const receiver = await startReceiver();
  try {
    const env = { ...plainEnv(), ...receiver.env, SLOW_QUERY_MS: '50' };
    const shop = await startServices(env, (text, service) =>
      lines.push({ ...JSON.parse(text), service }),
    );
    try {
      for (const scene of SCENES) responses.push(await play(scene, shop.url));
    } finally {
      await shop.stop();
    }
  } finally {
    await receiver.close();
  }
  return { responses, lines, spans: receiver.spans };
}

function findingsOf(lines: Line[]): string[] {
  const findings = lines.filter(({ finding }) => finding);
  return findings.length > 0 ? findings.flatMap(readableFinding) : [paint('green', 'No finding.')];
}

function print(scene: Scene, traceId: string | null, { status, lines, spans }: Evidence): void {
  console.log(`\n${paint('bold', `━━ ${scene.title}`)}`);
  console.log(`${scene.method} ${scene.path} → ${status}  ${paint('dim', `trace ${traceId}`)}\n`);
  const rows = scene.isBrief
    ? findingsOf(lines)
    : [...lines.flatMap(readable), '', ...waterfall(spans)];
  for (const row of rows) console.log(`  ${row}`.trimEnd());
}

function printDigest(): void {
  console.log(`\nNone of that set-up is needed to look. Here is the shop with no tracing in it:`);
  console.log(`\n${paint('bold', '━━ npx typeorm-tracing run --top 5 -- node untraced-shop.ts')}`);
  const shop = [process.execPath, '--require', 'tsx/cjs', join(__dirname, 'untraced-shop.ts')];
  const tsconfig = join(__dirname, '..', 'tsconfig.json');
  rmSync(LOG, { force: true });
  execFileSync(process.execPath, [COMMAND, 'run', '--top', '5', '--', ...shop], {
    env: { ...plainEnv(), TSX_TSCONFIG_PATH: tsconfig, TYPEORM_TRACING_LOG: LOG },
    // The digest comes on standard error.
    stdio: ['ignore', process.stdout.fd, process.stdout.fd],
  });
  console.log(`\nTo see each request in the browser:\n\n  npx typeorm-tracing view ${LOG}`);
}

async function main(): Promise<void> {
  console.log('Starting the shop and its payments service on loopback.');
  const { responses, lines, spans } = await playAll();
  lines.sort((a, b) => String(a.timestamp).localeCompare(String(b.timestamp)));

  const missing = SCENES.flatMap((scene, index) => {
    const { status, headers } = responses[index];
    const traceId = headers.get('x-trace-id');
    const evidence = {
      status,
      lines: lines.filter(({ requestId }) => requestId === headers.get('x-request-id')),
      spans: spans.filter((span) => span.traceId === traceId),
    };
    print(scene, traceId, evidence);
    return missingFrom(scene, evidence).map((what) => `  ${scene.title}: ${what}`);
  });
  if (missing.length > 0) throw new Error(`The demo did not show:\n${missing.join('\n')}`);

  const example = lines.find(({ message }) => message === 'query failed');
  console.log(`\nThe lines above are shortened. The shop writes them as JSON:\n`);
  console.log(JSON.stringify({ ...example, service: undefined }));
  await showMissingIndex();
  printDigest();
}

main().catch((error: Error) => {
  console.error(`\n${error.message}`);
  process.exitCode = 1;
});
