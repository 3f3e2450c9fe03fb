import { followCall } from '../current-call';
import { observerOf } from '../observer';
import type { TreeRepository } from '../internals';
import { entryMethod } from './entry-method';
import { defineLayer } from './layer';

/** `findTrees` runs a query for each root. They are one call, and so no N+1 of the application's. */
export const layerTreeRepository = defineLayer<TreeRepository>({
  findTrees: (base, name) =>
    entryMethod(base, name, {
      observerOf: ({ manager }) => observerOf(manager),
      run: (call, _isOutermost, _outputs, repository, args) =>
        followCall(call, base[name], repository, args),
    }),
});
