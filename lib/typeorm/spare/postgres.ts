import type { EventEmitter } from 'node:events';
import { ignoreError, type DriverLoan } from './driver-loan';

interface Client extends EventEmitter {
  query(config: object): Promise<{ rows?: object[] }>;
  release(discards?: boolean): void;
  unref?(): void;
}

interface Pool {
  readonly options: { readonly allowExitOnIdle?: boolean };
  connect(callback: (error: Error | undefined, client: Client) => void): void;
}

const AS_TEXT = { getTypeParser: () => String };

function loanOf(client: Client): DriverLoan {
  client.on('error', ignoreError);
  return {
    async query(text, values) {
      // The extended protocol, which goes with values, refuses a second statement.
      const queryMode = values === undefined ? undefined : 'extended';
      return (await client.query({ text, values, queryMode, types: AS_TEXT })).rows ?? [];
    },
    release: () => client.off('error', ignoreError).release(),
    discard: () => client.release(true),
  };
}

export function borrowFromPg(source: object): Promise<DriverLoan> {
  const pool = source as Pool;
  return new Promise((resolve, reject) =>
    pool.connect((error, client) => {
      if (error) return reject(error);
      // Any other pool keeps the process alive by itself.
      if (pool.options.allowExitOnIdle) client.unref?.();
      resolve(loanOf(client));
    }),
  );
}
