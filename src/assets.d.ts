declare module "*?raw" {
  const text: string;
  export default text;
}

/** The package's version, put in by the build. */
declare const LIOUVILLE_VERSION: string;
