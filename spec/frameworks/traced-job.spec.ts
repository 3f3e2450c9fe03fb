import 'reflect-metadata';
import { currentContext } from 'typeorm-tracing';
import { TracedJob } from 'typeorm-tracing/nestjs';
import { takeWarnings } from '../support';

it('runs a job under an id of its own when its payload gives a wrong one', () => {
  class Worker {
    @TracedJob('send', (id: any) => ({ id }))
    send(id) {
      return [id, currentContext().get('requestId')];
    }
  }
  expect(new Worker().send(null)).toEqual([null, expect.stringMatching(/^[\da-f-]{36}$/)]);
  expect(takeWarnings()).toEqual([expect.stringContaining('the job "send"')]);
});
