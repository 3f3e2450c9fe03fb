import { fork } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

/** Is given each line that a service writes to stdout. */
export type OnLine = (line: string, service: string) => void;

export interface Service {
  readonly url: string;
  /** The exit code, or `null` if a signal killed it. */
  readonly exited: Promise<number | null>;
  /** Sends SIGTERM and waits for the exit. */
  stop(): Promise<number | null>;
}

async function startService(
  name: string,
  file: string,
  env: NodeJS.ProcessEnv,
  onLine: OnLine,
): Promise<Service> {
  const child = fork(join(__dirname, file), {
    execArgv: ['--require', join(__dirname, 'load-typescript.js')],
    env: { ...env, TSX_TSCONFIG_PATH: join(__dirname, 'tsconfig.json') },
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  });
  createInterface(child.stdout!).on('line', (line) => onLine(line, name));
  const exited = new Promise<number | null>((resolve) => child.on('close', resolve));
  const { url } = await new Promise<{ url: string }>((resolve, reject) => {
    child.once('message', resolve).on('error', reject);
    void exited.then(() => reject(new Error(`The ${name} service did not start`)));
  });
  const stop = () => {
    child.kill('SIGTERM');
    return exited;
  };
  return { url, exited, stop };
}

/** Starts the payments service on a free port and then the shop, each in its own process. */
export async function startServices(env: NodeJS.ProcessEnv, onLine: OnLine): Promise<Service> {
  const paymentsEnv: NodeJS.ProcessEnv = { ...env, PORT: '0', OTEL_SERVICE_NAME: 'payments' };
  // Only one of the two can listen on the Prometheus exporter's port.
  if (env.OTEL_METRICS_EXPORTER?.includes('prometheus')) paymentsEnv.OTEL_METRICS_EXPORTER = 'none';
  const payments = await startService('payments', 'payments.ts', paymentsEnv, onLine);

  try {
    const shopEnv = {
      ...env,
      OTEL_SERVICE_NAME: env.OTEL_SERVICE_NAME || 'shop',
      PAYMENTS_URL: env.PAYMENTS_URL || payments.url,
    };
    const shop = await startService('shop', 'server.ts', shopEnv, onLine);
    const exited = shop.exited.then(async (code) => {
      const paymentsCode = await payments.stop();
      return code === 0 ? paymentsCode : code;
    });
    return { url: shop.url, exited, stop: () => shop.stop().then(() => exited) };
  } catch (error) {
    await payments.stop();
    throw error;
  }
}
