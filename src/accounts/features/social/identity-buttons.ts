import { Injectable } from '@nestjs/common';
import { Assets } from '../../core/pages/assets.js';
import { html, type Html } from '../../core/definition/html.js';
import type { Page } from '../../core/definition/page.js';
import { Identities } from './identities.js';
import { IdentityLogins } from './identity-logins.js';
import { IdentityProviders } from './identity-providers.js';
import { providerButtons } from './social.pages.js';

/** What other features' pages show. */
@Injectable()
export class IdentityButtons {
  constructor(
    private readonly providers: IdentityProviders,
    private readonly identities: Identities,
    private readonly logins: IdentityLogins,
    private readonly assets: Assets,
  ) {}

  toLogIn(page: Page): Html | false {
    const all = this.providers.social.providers();
    const links = all.map(({ name, label }) => ({
      label,
      url: `${page.url('social', name)}/redirect`,
      carries: true,
    }));
    const buttons = providerButtons(page, 'identities.continue', links);
    return buttons && html`${buttons}${this.assets.script('pageScript')}`;
  }

  async toConfirm(page: Page): Promise<Html | false> {
    const linked = (await this.identities.list(page.user!)).map(({ provider }) => provider);
    const links = [];
    for (const { name, label } of this.providers.social.providers()) {
      if (linked.includes(name) && (await this.logins.mayConfirm(page.user!, name)))
        links.push({ label, url: `${page.url('social', name)}/confirm` });
    }
    return providerButtons(page, 'identities.confirm', links);
  }
}
