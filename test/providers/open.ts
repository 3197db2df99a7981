import { Test } from '@nestjs/testing';
import type { DataSource } from 'typeorm';
import {
  AuthModule,
  getUserProviderToken,
  memoryStore,
  sessionGuard,
  type ProviderDefinition,
} from '../../src/index.js';
import { provideDataSource } from '../support/app.js';
import { SECRET } from '../support/environment.js';
import { cleanUp } from '../support/lifecycle.js';

/** A provider as an app would inject it. */
export async function openProvider(users: ProviderDefinition, dataSource: DataSource) {
  const guards = { web: sessionGuard({ provider: 'users' }) };
  const auth = AuthModule.forRoot({
    guards,
    providers: { users },
    secret: SECRET,
    store: memoryStore(),
    hashing: { rounds: 4 },
  });
  const module = await Test.createTestingModule({ imports: [provideDataSource(dataSource), auth] }).compile();
  await module.init();
  cleanUp(() => module.close());
  return module.get(getUserProviderToken('users'));
}
