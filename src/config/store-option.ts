import type { ModuleRef } from '@nestjs/core';
import type { AuthStore } from '../contracts/auth-store.js';
import { MemoryStore } from '../adapters/memory/memory.store.js';
import type { StoreDefinition } from './sql-store.js';
import { misconfigured } from '../support/errors.js';
import { isProduction } from '../support/environment.js';

export function openStoreOption(
  option: 'store' | 'lastingStore',
  given: StoreDefinition | AuthStore,
  modules: ModuleRef,
): AuthStore {
  const opened = given && typeof given === 'object' && 'open' in given ? given.open(modules) : given;
  if (typeof opened?.increment !== 'function') {
    throw misconfigured(
      option,
      'is no auth store. Use sqlStore(), redisStore() or memoryStore(); a session store goes into "session.store".',
    );
  }
  if (opened instanceof MemoryStore && isProduction()) {
    throw misconfigured(
      option,
      `is memoryStore(), which forgets every ${option === 'store' ? 'login' : 'second factor'} at a restart. In production use sqlStore() or redisStore().`,
    );
  }
  return opened;
}

/** `false` where the app has said that it makes its tables itself. */
export function mayCreateTables({ store }: { store?: StoreDefinition | AuthStore }): boolean {
  return (store as StoreDefinition | undefined)?.migrate !== false;
}
