import { isProduction } from '../support/environment.js';

export function refuseProduction(helper: string): void {
  if (isProduction()) throw new Error(`${helper}() is for tests, and NODE_ENV is "production".`);
}
