import fc from 'fast-check';
import type { DataSource } from 'typeorm';
import type { TestApp } from '../support/app.js';
import type { Browser } from '../support/browser.js';
import type { LastingModel } from './lasting-model.js';
import type { Account, Model } from './model.js';
import type { Phone } from './pair-steps.js';

export interface World {
  app: TestApp;
  /** The database of `store`, which is not that of the users. */
  storeDatabase: DataSource;
  model: Model;
  lasting: LastingModel;
  browsers: Browser[];
  phones: Phone[];
  passwords: Map<Account, string>;
}

export function step<T extends unknown[]>(
  name: string,
  weight: number,
  args: { [K in keyof T]: fc.Arbitrary<T[K]> },
  play: (world: World, ...args: T) => unknown,
) {
  const arbitrary = fc.tuple<T>(...args).map((values) => ({
    play: (world: World) => play(world, ...values),
    toString: () => `${name}${JSON.stringify(values)}`,
  }));
  return { weight, arbitrary };
}
