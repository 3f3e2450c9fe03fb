import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

it("does not keep Node's request alive through a context that outlasts it", async () => {
  const program = join(__dirname, 'kept-request.program.js');
  const { stdout } = await promisify(execFile)(process.execPath, ['--expose-gc', program]);
  const freed = { id: 'r1', kept: 0 };
  expect(JSON.parse(stdout)).toEqual({ detected: freed, opened: freed, ignored: freed });
});
