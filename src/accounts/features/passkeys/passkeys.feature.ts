import { defineFeature } from '../../core/definition/feature.js';
import { wayIn } from '../../core/pages/way-in.js';
import { Ceremonies } from './ceremonies.js';
import { KeptPasskeys } from './kept-passkeys.js';
import { manageRoutes } from './manage.flow.js';
import { PasskeyButtons } from './passkey-buttons.js';
import { PasskeyChallenges } from './passkey-challenges.js';
import { Passkeys } from './passkeys.js';
import { css } from './passkeys.pages.js';
import { RelatedOrigins } from './related-origins.js';
import { RelyingParty } from './relying-party.js';
import { script } from './script.js';
import { StoredPasskeys } from './stored-passkeys.js';
import { en, ja } from './texts.js';
import { useRoutes } from './use.flow.js';
import { WebAuthn } from './webauthn.js';

export const passkeys = defineFeature('passkeys', {
  default: 'off',
  paths: {
    passkeys: '/user/passkeys',
    passkeyOptions: '/user/passkeys/options',
    passkeyLogin: '/passkeys/login',
    passkeyLoginOptions: '/passkeys/login/options',
    passkeyConfirm: '/passkeys/confirm',
    passkeyConfirmOptions: '/passkeys/confirm/options',
    passkeyChallenge: '/passkeys/challenge',
    passkeyChallengeOptions: '/passkeys/challenge/options',
    passkeyScript: '/passkeys.js',
  },
  pages: ['passkeys'],
  texts: { en, ja },
  errors: { invalid_passkey: 422, unknown_passkey: 404 },
  limits: { passkeyAttempts: [30, '1m'] },
  routes: [...manageRoutes, ...useRoutes],
  providers: [
    Ceremonies,
    KeptPasskeys,
    PasskeyButtons,
    PasskeyChallenges,
    RelatedOrigins,
    RelyingParty,
    StoredPasskeys,
    WebAuthn,
  ],
  exports: [Passkeys],
  tab: { pages: ['passkeys'], path: 'passkeys', label: 'nav.passkeys', group: 'loggingIn' },
  slots: {
    waysToLogIn: (page, inject) => inject(PasskeyButtons).toLogIn(page),
    waysToConfirm: (page, inject) => inject(PasskeyButtons).toConfirm(page),
    waysToPassChallenge: (page, inject) => inject(PasskeyButtons).toPassChallenge(page),
    async waysIn(page, inject) {
      const has = (await inject(StoredPasskeys).usableOf(page.user!)).map(({ value }) => value.name);
      return wayIn(page, {
        title: page.t('nav.passkeys'),
        has,
        url: page.url('passkeys'),
        outlastsPassword: true,
      });
    },
  },
  css,
  scripts: { passkeyScript: script },
});
