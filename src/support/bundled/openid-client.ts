// The build puts the library's own code in this file's place: see scripts/bundle-libraries.mjs.
export * from 'openid-client';
