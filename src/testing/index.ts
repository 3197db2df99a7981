export { actingAs, type ActingOptions } from './acting-as.js';
export { fakeAuth, type FakeAuthOptions } from './fake-auth.js';
