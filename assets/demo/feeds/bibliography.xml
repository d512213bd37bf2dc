<?xml version="1.0" encoding="UTF-8"?>
<dblp>
  <article key="sample/shannon-1948">
    <author>Claude E. Shannon</author>
    <title>A Mathematical Theory of Communication</title>
    <year>1948</year>
  </article>
  <article key="sample/turing-1950">
    <author>Alan M. Turing</author>
    <title>Computing Machinery and Intelligence</title>
    <year>1950</year>
  </article>
</dblp>
