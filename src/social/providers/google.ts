import { quoted } from '../../internal.js';
import { requireText } from '../checks.js';
import { refused } from '../errors.js';
import { standardProfile } from '../protocol/claims.js';
import { checkOptions, type NativeOptions, type PresetOptions, type SocialProvider } from '../provider.js';
import { idTokenPreset } from './id-token-preset.js';

const ISSUER = 'https://accounts.google.com';

export interface GoogleOptions extends PresetOptions, NativeOptions {
  clientSecret: string;
  /** Admits only the accounts of this Google Workspace domain. */
  hostedDomain?: string;
}

export function google(options: GoogleOptions): SocialProvider {
  checkOptions('google()', options, ['clientSecret'], ['hostedDomain', 'nativeClientIds', 'standIn']);
  // An environment variable that is not set must not open the app to every account.
  const domain =
    'hostedDomain' in options && requireText('google()', 'hostedDomain', options.hostedDomain).toLowerCase();
  return idTokenPreset('google()', options, {
    label: 'Google',
    issuer: ISSUER,
    ignoresMaxAge: true,
    authorizationUrl: `${ISSUER}/o/oauth2/v2/auth`,
    tokenUrl: 'https://oauth2.googleapis.com/token',
    jwksUrl: 'https://www.googleapis.com/oauth2/v3/certs',
    scopes: ['openid', 'email', 'profile'],
    params: domain ? { hd: domain } : {},
    secret: () => options.clientSecret,
    isTokenIssuer: ({ iss }) => iss === ISSUER || iss === 'accounts.google.com',
    profile(claims) {
      // The `hd` parameter is only a hint, which the visitor can remove.
      if (domain && claims.hd !== domain)
        throw refused(
          `the account is of another domain: its hd is ${quoted(claims.hd)}, and "hostedDomain" is "${domain}"`,
        );
      // Google checked any other address once, and its mailbox may have changed hands since.
      const isHosted = Boolean(claims.hd) || /@(gmail|googlemail)\.com$/i.test(String(claims.email));
      const profile = standardProfile(claims);
      return { ...profile, emailVerified: isHosted && profile.emailVerified };
    },
  });
}
