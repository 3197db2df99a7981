// src/terms.ts
import { Inject, Injectable } from '@nestjs/common';
import {
  defineFeature,
  FeatureLogins,
  FeatureRecords,
  FeatureUsers,
  FormException,
  html,
  parts,
  routesOf,
  view,
  type Page,
  type Reply,
  type UserContext,
} from 'nestjs-gatehouse/features';

declare module 'nestjs-gatehouse/features' {
  interface FeatureNames {
    terms: { paths: 'terms'; errors: 'terms_required'; events: 'termsAccepted' };
  }
  interface PageData {
    terms: { version: string };
  }
}

@Injectable()
class Terms {
  private readonly accepted;

  constructor(
    @Inject('terms.version') private readonly version: string,
    private readonly users: FeatureUsers,
    private readonly logins: FeatureLogins,
    records: FeatureRecords,
  ) {
    this.accepted = records.perUser<{ version: string }>('terms');
    logins.addStep({
      name: 'terms_required',
      path: 'terms',
      open: ['deleteAccount', 'user'],
      exceptImpersonators: true,
      isOwed: async (user) => (await this.accepted.get(user))?.version !== version,
    });
  }

  show(): Reply {
    const data = { version: this.version };
    return { json: data, view: view('terms', termsPage, data) };
  }

  async acceptTerms({ user, input }: UserContext): Promise<Reply> {
    if (input.version !== this.version) throw new FormException({ version: 'error.terms_required' });
    await this.accepted.set(user, { version: this.version });
    await this.users.emit('termsAccepted', user, { action: this.version });
    return { status: 204, redirect: this.logins.intended() };
  }
}

function termsPage(page: Page<'terms'>) {
  const fields = html`${parts.hidden('version', page.data.version)} ${parts.button(page.t('terms.accept'))}`;
  return page.form(page.url('terms'), fields);
}

export const terms = (version: string) =>
  defineFeature('terms', {
    paths: { terms: '/terms' },
    pages: ['terms'],
    errors: { terms_required: 403 },
    events: ['termsAccepted'],
    providers: [{ provide: 'terms.version', useValue: version }],
    texts: {
      en: {
        'terms.title': 'Our terms have changed',
        'terms.accept': 'Accept',
        'error.terms_required': 'Accept the newest terms first.',
        'activity.termsAccepted': 'Accepted the terms of {action}',
      },
    },
    routes: routesOf(Terms, {
      show: { method: 'GET', path: 'terms', access: 'user' },
      acceptTerms: { method: 'POST', path: 'terms', access: 'user', form: 'show', changesCredential: true },
    }),
  });
