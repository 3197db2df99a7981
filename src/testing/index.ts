export { actingAs, type ActingOptions } from './acting-as.js';
export { fakeAuth, type FakeAuthOptions } from './fake-auth.js';
export { auditStoreContract } from './contracts/audit-store-contract.js';
export type { DefineTest } from './contracts/check.js';
export { driverContract, type DriverContractOptions } from './contracts/driver-contract.js';
export {
  providerContract,
  type ContractUser,
  type ProviderContractOptions,
} from './contracts/provider-contract.js';
export { storeContract } from './contracts/store-contract.js';
