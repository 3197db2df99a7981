export { SocialException, type SocialErrorCode } from './errors.js';
export type { SocialProvider } from './provider.js';
export type { SocialProfile, SocialTokens, SocialUser } from './social-user.js';
export { Social, type RedirectOptions, type SocialOptions, type SocialRedirect } from './social.js';
export { SocialModule, type SocialModuleAsyncOptions } from './social.module.js';

export { apple, type AppleOptions } from './providers/apple.js';
export { facebook, type FacebookOptions } from './providers/facebook.js';
export { github, type GitHubOptions } from './providers/github.js';
export { google, type GoogleOptions } from './providers/google.js';
export { line, type LineOptions } from './providers/line.js';
export { microsoft, type MicrosoftOptions } from './providers/microsoft.js';
export { oauth2, type OAuth2Options } from './providers/oauth2.js';
export { oidc, type OidcOptions } from './providers/oidc.js';
