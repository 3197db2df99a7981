import { Injectable } from '@nestjs/common';
import { defineFeature, FeatureLogins, routesOf, type UserContext } from '../../src/accounts/contract.js';

@Injectable()
class TermsFlow {
  readonly #accepted = new Set<unknown>();

  constructor(logins: FeatureLogins) {
    const isOwed = ({ id }: any) => !this.#accepted.has(id);
    logins.addStep({ name: 'accept_terms', path: 'terms', isOwed } as never);
  }

  acceptTerms({ user, input }: UserContext) {
    this.#accepted.add(user.id);
    return { json: { version: input.version, note: input.note } };
  }
}

/** A feature of an app's own, with a step that every user owes. */
export const terms = defineFeature('clientTerms', {
  paths: { terms: '/terms' },
  errors: { accept_terms: 403 },
  texts: { en: { 'error.accept_terms': 'Accept the terms first.' } },
  routes: routesOf(TermsFlow, {
    acceptTerms: { method: 'POST', path: 'terms' as never, param: 'version', access: 'user' },
  }),
});
