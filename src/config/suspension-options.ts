import type { GuardKit } from '../guards/guard-kit.js';
import type { GuardRegistry } from '../guards/guard-registry.js';
import { Suspensions } from '../guards/suspension/suspensions.js';
import { misconfigured } from '../support/errors.js';
import { assertKnownOptions } from '../support/options.js';
import type { ResolvedOptions } from './options.js';

export async function createSuspensions(
  { suspension = false, guards, providers = {} }: ResolvedOptions,
  kit: GuardKit,
  registry: GuardRegistry,
): Promise<Suspensions> {
  const options = typeof suspension === 'boolean' ? {} : suspension;
  const names = Object.keys(providers);
  assertKnownOptions('suspension', options, ['guards']);
  for (const [guard, provider] of Object.entries(options.guards ?? {})) {
    const option = `suspension.guards.${guard}`;
    if (!Object.hasOwn(guards, guard) || (guards[guard] as { kind?: string }).kind === 'guard')
      throw misconfigured(option, 'must name a requestGuard(), or a guard of your own.');
    if (provider !== false && !names.includes(provider))
      throw misconfigured(option, `must be false, or one of the providers: ${names.join(', ')}.`);
  }
  const suspensions = new Suspensions(kit, registry, names, options);
  if (suspension) await suspensions.enable();
  return suspensions;
}
