/** Those who vouch for a login: a certificate authority, a directory and a token issuer. */
import { makeCertificates } from '../support/certificates.js';
import { startLdap } from '../support/ldap-server.js';
import { startIssuer } from '../support/token-issuer.js';

export async function startAuthorities(password: string) {
  const certificates = makeCertificates();
  let ldap, issuer;
  const stop = async () => {
    await Promise.all([ldap?.stop(), issuer?.stop()]);
    certificates.remove();
  };
  try {
    ldap = await startLdap(certificates, password);
    issuer = await startIssuer();
  } catch (error) {
    await stop();
    throw error;
  }
  return { certificates, ldap, issuer, stop };
}
