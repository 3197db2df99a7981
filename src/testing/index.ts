export { actingAs, type ActingOptions } from './acting-as.js';
export { fakeAuth, type FakeAuthOptions } from './fake-auth.js';
export type { DefineTest } from './contracts/check.js';
export { providerContract, type ContractUser } from './contracts/provider-contract.js';
export { storeContract } from './contracts/store-contract.js';
