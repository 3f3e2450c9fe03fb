import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { plainEnv } from './plain-env';

/** Runs `comments.ts` in a process of its own, since its decorators need the sample's tsconfig. */
export async function showMissingIndex(): Promise<void> {
  const child = fork(join(__dirname, 'comments.ts'), {
    execArgv: ['--require', join(__dirname, '..', 'load-typescript.js')],
    env: { ...plainEnv(), TSX_TSCONFIG_PATH: join(__dirname, '..', 'tsconfig.json') },
  });
  const [code] = await once(child, 'close');
  if (code !== 0) throw new Error('The demo did not show a missing index');
}
