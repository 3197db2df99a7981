import { createParamDecorator, SetMetadata, type ExecutionContext } from '@nestjs/common';
import { requestOf } from '../accounts/contract.js';
import type { Membership } from './store.js';

/** @internal */
export const MINIMUM_ROLE = 'gatehouse:minimumRole';
/** @internal */
export const PARAMETER = 'gatehouse:organizationParam';
/** @internal What `MemberGuard` has found, by request. Each guarded GraphQL field, and each message, has a request of its own. */
export const admitted = new WeakMap<object, Membership>();

/** `MemberGuard` refuses a member with a lower role, by 403. A method's outranks its class's. */
export function MinimumRole(role: string): ClassDecorator & MethodDecorator {
  return SetMetadata(MINIMUM_ROLE, [role]);
}

/** Tells `MemberGuard` which parameter names the organisation, in place of `organizationId`. `null` says that no other does. */
export function OrganizationParam(name: string | null): ClassDecorator & MethodDecorator {
  return SetMetadata(PARAMETER, [name]);
}

/** The membership by which `MemberGuard` has admitted the call, or with `@CurrentMembership('role')` one property. */
export const CurrentMembership: (property?: keyof Membership) => ParameterDecorator = createParamDecorator(
  (property: keyof Membership | undefined, context: ExecutionContext) => {
    const membership = admitted.get(requestOf(context) ?? {});
    // Not `undefined`, which a query may take for "any organisation".
    if (!membership) throw new Error('@CurrentMembership() needs MemberGuard on its route.');
    return property ? membership[property] : { ...membership };
  },
);
