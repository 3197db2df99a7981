import * as nest from '@nestjs/common';

let count = 0;

/**
 * Nest 10 takes two dynamic modules for one if their metadata reads the same, and would drop the options of the
 * second in silence. This provider tells them apart. Nest 11, which added `IntrinsicException`, needs none.
 */
export function distinctOnNest10(): nest.Provider[] {
  return 'IntrinsicException' in nest ? [] : [{ provide: 'gatehouse.accounts.number', useValue: ++count }];
}
