import { createAuthClient } from 'nestjs-gatehouse-client';

/** On the server's own origin, and with cookies, it needs no options. */
export const auth = createAuthClient();

/** The server has chosen the page's language. */
export const t = (en: string, ja: string) => (document.documentElement.lang === 'ja' ? ja : en);
