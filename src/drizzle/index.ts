export {
  drizzleProvider,
  drizzleStore,
  type DrizzleProviderOptions,
  type DrizzleStoreOptions,
} from './drizzle.js';
