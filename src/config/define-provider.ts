import type { ProviderDefinition } from './definitions.js';

type Parts = Pick<ProviderDefinition, 'database' | 'openStore' | 'tenancy' | 'create'>;

/** `read` may run again, on options that `forRootAsync` has added to. So it checks nothing: `create` does. */
export function defineProvider<U extends object, O extends object>(
  options: O,
  read: (options: O) => Parts,
): ProviderDefinition<U> {
  return {
    kind: 'provider',
    ...read(options),
    remake: (change) => defineProvider<U, O>(change(options) as O, read),
  };
}

export function tenancyOf(isPerTenant: boolean, tenantColumn?: string | false): Parts['tenancy'] {
  return isPerTenant || tenantColumn ? 'apart' : tenantColumn === false ? 'waived' : undefined;
}
