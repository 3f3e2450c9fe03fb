// TypeORM's query events are needed on two kinds of runner only: one that was in use before the
// observer came, and one with a transaction whose COMMIT the server may answer by rolling back.
import type { Broadcaster, QueryEvent, Runner } from '../internals';
import { STATE, type ObservedRunner } from '../runner-state';
import { defineLayer } from './layer';

const layerEvents = defineLayer<Broadcaster>({
  broadcastBeforeQueryEvent: (base, name) =>
    function (...args) {
      const { queryRunner } = this;
      const { late, observer } = (queryRunner as ObservedRunner)[STATE];
      const event = { queryRunner, query: args[1] as string, parameters: args[2] };
      if (late?.isCatchingUp) observer.firstSight.takeUpStatement(event);
      return base[name].apply(this, args);
    },
  broadcastAfterQueryEvent: (base, name) =>
    function (...args) {
      const { late, observer, transactions } = (this.queryRunner as ObservedRunner)[STATE];
      const [, query, parameters, success, , rawResults, error] = args;
      late?.end({ query, parameters, success, rawResults, error } as QueryEvent);
      const transaction = transactions?.innermost;
      if (transaction && observer.database.facts.isRefusedCommit?.(query as string, rawResults))
        transaction.isRefused = true;
      return base[name].apply(this, args);
    },
});

export function hearQueryEvents({ broadcaster }: Runner): void {
  if (broadcaster) layerEvents(broadcaster as Broadcaster);
}
